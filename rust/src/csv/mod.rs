//! The table of layers as text.
