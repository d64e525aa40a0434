"""Learn Hiero translation grammars from parallel text, on Spark."""
