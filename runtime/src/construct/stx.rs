//! The events that only STX has.

use flong_atomic::Result;

use super::{Output, send};
use crate::model::Receiver;

impl Output<'_> {
    pub fn cdata_section(&mut self, text: &str) -> Result<()> {
        self.begin(true)?;
        send!(&mut self.target, |to| to.cdata_section(text))?;
        self.end()
    }

    pub fn doctype(&mut self, name: &str, public_id: Option<&str>, system_id: Option<&str>) -> Result<()> {
        self.begin(false)?;
        send!(&mut self.target, |to| to.doctype(name, public_id, system_id))
    }
}
