"""Steps: can these points be mended or improved?"""

__all__: list[str] = []
