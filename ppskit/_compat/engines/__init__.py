"""The two engines that `auto-v1` and `auto-v2` are made of. They are still found in `ppskit.engines`."""
