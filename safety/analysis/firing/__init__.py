"""Checking the firing pulses of thyristors."""
