//! The dynamic errors from which an XSLT 1.0 processor may recover. Each recovery is reported once, as a warning.

use std::cell::RefCell;

use flong_atomic::{Error, Result};
use flong_sef::Location;
use foldhash::HashSet;

use crate::eval::Context;

/// The errors that have been reported, by their code, place and text.
#[derive(Default)]
struct Reported(RefCell<HashSet<String>>);

impl Context<'_> {
    /// Passes over an error of the instruction at `at`, if the rules of XSLT 1.0 are in force and allow that.
    #[inline]
    pub(crate) fn recover(&self, error: Error, at: Location) -> Result<()> {
        if self.state.program.follows_xslt1() { self.warn_instead(error, at) } else { Err(error) }
    }

    #[cold]
    fn warn_instead(&self, error: Error, at: Location) -> Result<()> {
        let action = match error.code() {
            // It comes from an instruction inside this one, which has had its chance.
            _ if error.location.is_some() || !error.trace.is_empty() => return Err(error),
            "XTDE0410" | "XTDE0420" | "XTDE0440" | "XTDE0850" | "XTDE0855" | "XTDE0860" | "XTDE0890" => {
                "it is left out"
            }
            "XTDE0820" | "XTDE0830" => "only its content is written",
            "XTDE1260" => "key() gives nothing",
            "FODC0002" | "XTDE1160" => "document() gives nothing",
            _ => return Err(error),
        };
        let place = error.place.clone().or_else(|| self.state.place_of(at));
        let place = place.map(|place| format!("{}:{}: ", flong_xml::uri::display_path(&place.uri), place.line));
        let text = format!("{}{}; {action}", place.unwrap_or_default(), error.message);
        if self.shared().cache::<Reported>().0.borrow_mut().insert(text.clone()) {
            self.host().warning(&text);
        }
        Ok(())
    }
}
