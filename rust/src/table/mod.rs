//! The loops over every cell of a user's table. What the cells mean is decided in Python.

mod cells;
mod split;

pub use cells::{Cells, Groups, STORED_NUMBER};
pub use split::{BadQuotes, Split, split};
