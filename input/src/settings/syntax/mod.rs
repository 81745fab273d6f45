//! The grammar of RON: tokens, the outline of a value, and mistakes. Shared with the `gridbit` package, which shows and
//! edits files; it is not a stable interface.
//!
//! Nothing here builds a tree, so a list of millions costs no memory, and any text can be walked, however broken.

mod grammar;
mod mistakes;
mod outline;
mod standard;
mod tokens;

pub use super::read::{check_version, read};
pub use grammar::check;
pub use mistakes::Mistake;
pub use outline::{Item, Node};
pub(super) use outline::{Place, leading_name};
pub use standard::standard;
pub use tokens::{Kind, Token, Tokens};
