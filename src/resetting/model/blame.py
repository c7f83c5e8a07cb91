"""Errors of any kind in reading a setting, as errors at its key."""

from collections.abc import Iterator
from contextlib import contextmanager

from pydantic import ValidationError

from resetting.errors import InputError
from resetting.validation import SettingError, blaming, setting_error


@contextmanager
def reading(*keys: str) -> Iterator[None]:
    """As `blaming`, and also for what pydantic and validators raise."""
    with blaming(*keys):
        try:
            yield
        except InputError:
            raise
        except ValidationError as error:
            raise setting_error(error) from None
        except ValueError as error:
            raise SettingError((), str(error)) from None
