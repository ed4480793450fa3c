//! The text output method (Serialization 3.1 §8), which writes the text nodes and nothing else.

use flong_atomic::Result;
use flong_sef::{Namespaces, QName};

use super::escape::Context;
use super::settings::Settings;
use super::{Serializer, Written};
use crate::model::Receiver;

pub(super) struct Text {
    settings: Settings,
    out: String,
}

impl Text {
    pub fn new(settings: Settings) -> Text {
        Text { out: settings.new_output(), settings }
    }
}

impl Receiver for Text {
    fn start_element(&mut self, _: &QName, _: &Namespaces) -> Result<()> {
        Ok(())
    }

    fn attribute(&mut self, _: &QName, _: &str) -> Result<()> {
        Ok(())
    }

    fn end_element(&mut self) -> Result<()> {
        Ok(())
    }

    fn text(&mut self, text: &str) -> Result<()> {
        self.settings.expand(text, Context::Raw, &mut self.out)
    }

    fn comment(&mut self, _: &str) -> Result<()> {
        Ok(())
    }

    fn processing_instruction(&mut self, _: &QName, _: &str) -> Result<()> {
        Ok(())
    }
}

impl Serializer for Text {
    fn take_written(&mut self, least: usize) -> Result<Option<Vec<u8>>> {
        self.settings.charset.take_encoded(&mut self.out, least)
    }

    fn end(&mut self) -> Result<Written> {
        Ok(Written::take(&mut self.out, &self.settings, false))
    }
}
