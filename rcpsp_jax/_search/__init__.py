"""Host loops over the decoder: the twelve local searches, and the solver."""
