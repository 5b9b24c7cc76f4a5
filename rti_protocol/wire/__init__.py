"""The bytes between an rtia and the rtig: messages, frames, the handshake and the stream."""
