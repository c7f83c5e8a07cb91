"""Tests of a study's tables: does the simulation agree with the theory?"""
