//! The filter of STX that posts its input to a URL.

use flong_atomic::{Result, err};

use crate::host::filter::{Filter, FilterCall};
use crate::host::{NoHost, Resource};
use crate::input::parse::{ParseOptions, parse_bytes};
use crate::model::{Forest, Receiver};

/// Sends a body to a URL, and gives the response.
pub(crate) type Post = dyn Fn(&str, &[u8]) -> std::io::Result<Resource> + Send + Sync;

pub(crate) struct PostFilter(pub std::sync::Arc<Post>);

impl Filter for PostFilter {
    fn run(&self, call: &FilterCall, result: &mut dyn Receiver) -> Result<()> {
        let target = call.params.iter().find(|param| param.0.is("", "target")).and_then(|param| param.1.first());
        let target =
            target.ok_or_else(|| err!(FLNG0041, "the HTTP POST filter needs the parameter target"))?.string()?;
        let format = flong_sef::OutputFormat::new([("method", "xml")]);
        let body = crate::serialize::to_bytes(&[call.input.clone().into()], &format)?;
        let response = self.0(&target, &body).map_err(|cause| err!(FODC0002, "cannot post to {target}: {cause}"))?;
        if response.bytes.is_empty() {
            return Ok(());
        }
        let options = ParseOptions { uri: Some(&response.uri), ..ParseOptions::default() };
        parse_bytes(&response.bytes, options, &NoHost, &Forest::new())?.send(result)
    }
}
