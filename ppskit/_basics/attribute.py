"""A decorator for the attributes of protocols."""

from typing import TYPE_CHECKING

__all__ = ["attribute"]

if TYPE_CHECKING:
    from builtins import property as attribute
else:

    class attribute:
        """A property that a subclass can replace with anything: a constant, a setting or another property.

        A plain property would forbid `self.name = value`, and a dataclass would take it for a default value.
        """

        def __init__(self, function):
            self._function = function
            self.__doc__ = function.__doc__

        def __get__(self, instance, owner):
            if instance is None:
                raise AttributeError(self._function.__name__)
            return self._function(instance)
