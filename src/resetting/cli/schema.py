"""`resetting schema`: the JSON Schema of a study file."""

from argparse import Namespace

from resetting.study.schema import study_schema
from resetting.tables.files import as_json


def main(arguments: Namespace) -> int:
    print(as_json(study_schema(), indent=1))
    return 0
