"""Assessing a changed clip afresh, and accepting the change only if it is a gain."""
