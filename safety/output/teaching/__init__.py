"""Explanations, the lesson and the quiz, all derived from the models and the rules."""
