"""The parts of find_magic_blocks.py."""
