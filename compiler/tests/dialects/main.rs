//! What lies beside XSLT 3.0: the rules of XSLT 1.0, EXSLT and STX.

mod exslt;
mod stx;
#[path = "../support/mod.rs"]
mod support;
mod xslt1;
mod xslt1_boundaries;
