"""Calling a function in a clean process of its own, for little more than the cost of a fork.

    caller, in any thread or worker --- JSON lines ---> fork_server --- forks ---> callee

A fork server is a fresh interpreter with the hash seed. It imports Tickgate and some libraries, but
never unpickles or imports anything of the user's, so no call can leave a trace in a later one. It
serves one call at a time. The function and its answer pass through files in a scratch folder.
"""
