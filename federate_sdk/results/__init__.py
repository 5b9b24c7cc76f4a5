"""The results folder of a run: where its files go, who may write them, and how they are read back.

It has the folder's locks and manifests, the handing over from one run to the next, and the formats
of `run.json` and of recorders' files as a reader meets them. It may import the federation file's
plain data and all that is below that, but neither the monitor nor the runtime.
"""
