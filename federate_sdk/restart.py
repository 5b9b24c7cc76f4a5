"""Starting the `federate` command again with a hash seed, which Python takes only as it starts.

All that is imported before the restart is imported twice, so this module imports next to nothing.
"""

import os
import sys

from rti_protocol.hash_seed import is_seeded, seed_variable

_HIDDEN = "TICKGATE_HIDDEN_"
"""Before the name of a variable that the new interpreter must not see, but its programs must."""


def restart_with_hash_seed() -> None:
    """Replace this process by one that has the seed, if it is the command and lacks the seed."""
    for name in [name for name in os.environ if name.startswith(_HIDDEN)]:
        os.environ[name.removeprefix(_HIDDEN)] = os.environ.pop(name)
    options, environment = _interpreter_options(), dict(os.environ)
    # With no arguments it only prints its help, or completes a word for a shell.
    if options is None or is_seeded() or len(sys.argv) == 1 or not sys.executable:
        return
    rest = sys.orig_argv[1 + len(options) :]
    if sys.flags.ignore_environment:
        # As pipx installs a command. The seed has to get through, and nothing else may.
        options = [each for each in map(_heeding_environment, options) if each != "-"]
        for name in [name for name in environment if name.startswith("PYTHON")]:
            environment[_HIDDEN + name] = environment.pop(name)
        environment.pop(_HIDDEN + "PYTHONHASHSEED", None)
    elif seed_variable().items() <= environment.items():
        return  # It was started with the seed, and an option such as -R has overruled that.
    _replace_process([sys.executable, *options, *rest], environment | seed_variable())


def _interpreter_options() -> list[str] | None:
    """Those before our program. None if Python was asked to run another program.

    That may be a debugger, a profiler or a user's script, whose work a restart would lose.
    """
    words, count = sys.orig_argv, 1
    while count < len(words) and words[count].startswith("-") and words[count][:2] != "-m":
        if not _has_value(words[count]) and {"c", "m", "i"} & {*words[count]}:
            return None
        count += 2 if words[count] in ("-W", "-X") else 1
    match words[count:]:
        case ["-m", "federate_sdk", *_] | ["-mfederate_sdk", *_]:
            return words[1:count]
        case [path, *_] if os.path.split(path)[1] in ("federate", "federate.exe"):
            return words[1:count]
    return None


def _has_value(word: str) -> bool:
    """Whether the word is more than one-letter flags."""
    return word.startswith(("-W", "-X")) or not word.startswith("-")


def _heeding_environment(option: str) -> str:
    return option if _has_value(option) else option.replace("E", "").replace("I", "sP")


def _replace_process(command: list[str], environment: dict[str, str]) -> None:
    if sys.platform == "win32":
        # Its `exec` would give the shell its prompt back. Ctrl-C reaches the child by itself.
        import signal
        import subprocess

        from federate_sdk.job_objects import JobObject

        signal.signal(signal.SIGINT, lambda *_: None)
        child = subprocess.Popen(command, env=environment)
        # Whoever kills this process means the child, which answers for its own descendants.
        JobObject(child.pid, with_descendants=False)
        sys.exit(child.wait())
    os.execve(command[0], command, environment)
