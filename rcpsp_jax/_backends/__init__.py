"""The code that turns lists into schedules. Layers above see a `Decoder`, and do not know which one it is."""
