"""From a Protobuf schema, as text or as a descriptor in base64, to a pool of its types."""

import re
import signal
import subprocess
import sys
import tempfile
from base64 import b64decode
from pathlib import Path
from typing import Any

import grpc_tools
from google.protobuf import descriptor_pb2, descriptor_pool, message
from google.type import date_pb2

from stream.messages.registry.schema import EquipmentError, Schema, SchemaError
from stream.messages.rejection import quoted

_TOP = "stepahead/top.proto"
_SECONDS = 60
_FILE_NAME = re.compile(r"(?=.{1,200}$)(?:\w[\w.+ -]*/)*\w[\w.+ -]*", re.ASCII)
_WARNING = re.compile(r"^W\d{4} |warning:", re.IGNORECASE)
_METHODS = {"DESCRIPTOR", "HasField", "ListFields", "IsInitialized", "FindInitializationErrors"}
_BUILT_IN = {
    "confluent": Path(__file__).with_name("include") / "confluent",
    "google/protobuf": Path(grpc_tools.__file__).with_name("_proto") / "google" / "protobuf",
    "google/type": Path(date_pb2.__file__).parent,
}
"""What a schema may import without a reference. Ours take the place of any that it brings."""
_PROTOC = [
    # With -P, Python imports nothing from the folder that holds the registry's files.
    *(sys.executable, "-P", "-m", "grpc_tools.protoc"),
    *("--include_imports", "--descriptor_set_in=given.pb", "--descriptor_set_out=all.pb"),
    *(f"--proto_path={name}={folder}" for name, folder in _BUILT_IN.items()),
    *("--proto_path=texts", _TOP),
]


def compiled(schema: Schema) -> Any:
    """The schema's file, in a pool of its own: two versions of a message share their names."""
    files = {name: text for name, text in schema.references if not is_built_in(name)}
    for name in files:
        if not _FILE_NAME.fullmatch(name):
            raise SchemaError(f"its reference {quoted(name)} is not a relative file name")
    pool = descriptor_pool.DescriptorPool()
    try:
        for file in _run_protoc(files | {_TOP: schema.text}).file:
            _check_names(file.message_type)
            pool.AddSerializedFile(file.SerializeToString())
    except TypeError as error:
        raise SchemaError(f"it is not valid Protobuf ({error})") from None
    return pool.FindFileByName(_TOP)


def is_built_in(name: str) -> bool:
    folder = next((folder for folder in _BUILT_IN if name.startswith(f"{folder}/")), None)
    if not (folder and _FILE_NAME.fullmatch(name)):
        return False
    return (_BUILT_IN[folder] / name.removeprefix(f"{folder}/")).is_file()


def _run_protoc(files: dict[str, str]) -> Any:
    """In a process of its own, since protoc can only complain on stderr."""
    try:
        with tempfile.TemporaryDirectory(prefix="stepahead-") as scratch:
            _lay_out(files, Path(scratch))
            done = subprocess.run(_PROTOC, cwd=scratch, capture_output=True, timeout=_SECONDS)
            if not done.returncode:
                written = Path(scratch, "all.pb").read_bytes()
                return descriptor_pb2.FileDescriptorSet.FromString(written)
    except (FileExistsError, IsADirectoryError, NotADirectoryError):
        raise SchemaError("two of its references have names that clash") from None
    except (OSError, subprocess.TimeoutExpired) as error:
        raise EquipmentError(f"Cannot compile a Protobuf schema: {error}") from None
    raise _failure(done.returncode, done.stderr.decode(errors="replace").splitlines())


def _failure(code: int, said: list[str]) -> Exception:
    """Python, the disk or a kill may be at fault, and then the schema must not be blamed."""
    lines = [line.removeprefix("texts/") for line in said if not _WARNING.search(line)]
    lines = lines or [f"exit code {code}"]
    is_ours = any(line.startswith(("Traceback", sys.executable, "all.pb")) for line in lines)
    if is_ours or code not in (1, -signal.SIGABRT, -signal.SIGSEGV):
        return EquipmentError(f"Cannot compile a Protobuf schema, as protoc failed: {lines[-1]}")
    return SchemaError(f"it is not valid Protobuf ({lines[0].replace(_TOP, 'schema')})")


def _check_names(messages: Any) -> None:
    for each in messages:
        if clashes := _METHODS.intersection(field.name for field in each.field):
            raise SchemaError(f"its field {min(clashes)} has a name that Python's protobuf needs")
        _check_names(each.nested_type)


def _lay_out(files: dict[str, str], folder: Path) -> None:
    descriptors = descriptor_pb2.FileDescriptorSet()
    (folder / "texts").mkdir()
    for name, text in files.items():
        try:
            file = descriptor_pb2.FileDescriptorProto.FromString(b64decode(text, validate=True))
        except (ValueError, message.DecodeError):
            path = folder / "texts" / name
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(text.encode(errors="replace"))
        else:
            file.name = name
            descriptors.file.append(file)
    (folder / "given.pb").write_bytes(descriptors.SerializeToString())
