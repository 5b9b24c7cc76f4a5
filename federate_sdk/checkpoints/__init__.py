"""Checkpoints, resuming from one, and changes at stated times.

A checkpoint at T needs no agreement among federates. Each writes its own *part* when its actors are
past T, and the checkpoint is whole once every part is there. A part has actors by name and says
nothing of the cut, so any cut can resume from the parts of another.

    part           the format of one part
    rows           how a part refers to its recorders' rows, and where those are found
    store          the checkpoints of a results folder: adding, listing and removing them
    resuming       choosing the checkpoint, and whether the federation file fits it
    new_stop       whether an actor that is built from the stop time may have ended
    retention      what a run does with the checkpoints of the folder that it takes over
    actor_checks   what can be said of a model's actors before the run
    programs       how a file's programs take part
    agenda         what one kernel does between its instants

A run with no checkpoint option, no change and no checkpoint in its folder imports none of them.
"""
