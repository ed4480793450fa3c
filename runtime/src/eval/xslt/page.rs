//! `xsl:result-document` with a place in a web page as its target. The host makes the change, at once.

use flong_atomic::{Result, Str, err};
use flong_sef::{QName, ResultDocument, ns};

use crate::construct::Output;
use crate::eval::Context;
use crate::functions::resolve_name;
use crate::host::ExtensionCall;
use crate::model::Sequence;

/// The host's function. It takes the `href`, the method's local name, the content and the context item.
fn updater() -> QName {
    QName::new("ixsl", ns::IXSL, "result-document")
}

impl Context<'_> {
    pub(crate) fn is_page_target(&self, href: &str) -> bool {
        href.starts_with(['#', '?']) && self.host().has_function(&updater(), None)
    }

    /// Unlike other results, a page may be written from within a function, and any number of times.
    pub(crate) fn update_page(&self, it: &ResultDocument, href: Str) -> Result<()> {
        let mut method = Sequence::EMPTY;
        if let Some((_, value)) = it.parameters.iter().find(|parameter| parameter.0 == "method") {
            let text = self.string(value)?;
            let name = resolve_name(text.trim(), &it.statics, "");
            let name =
                name.ok_or_else(|| err!(XTDE0030, "the method {text:?} is not a QName with a declared prefix"))?;
            method = (name.uri() == ns::IXSL).then(|| name.local()).into();
        }
        let content = Output::build_document(self.forest(), None, |out| self.push(&it.content, out))?;
        let args = &[href.into(), method, content.into(), self.focus.cloned().into()];
        let call = ExtensionCall { name: &updater(), args, statics: &it.statics };
        self.host().call_function(call).transpose().map(drop)
    }
}
