"""What `federate verify` puts into a federate, to learn what its actors do.

`probe` attaches to the built model. It writes each event to a `send_log`, spelled by `value_text`,
and may watch one actor for `impure_calls`. No other run imports this folder. It may import the
kernel, `cut.values` and the file's `spec`.
"""
