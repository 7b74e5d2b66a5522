"""Problems that belong to no suite and take no options."""
