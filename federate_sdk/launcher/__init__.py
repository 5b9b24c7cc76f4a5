"""Starting, following and ending a run, in each of its forms.

`distributed` runs one worker process for each federate, `in_process` runs one federate or one
kernel in this process, and `library_run` does either inside a user's program. The launcher may
import every part of the SDK but the commands. `embedded_rtig` is the only module of the SDK that
imports the rtig.
"""
