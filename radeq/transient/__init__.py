"""The balance through time: heat storage, and the steps."""
