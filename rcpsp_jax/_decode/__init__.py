"""Lists to schedules. Layers above see a `Decoder` and do not know which back end it is."""
