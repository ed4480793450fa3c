//! Names as they are written on a command line.

use std::str::FromStr;

use flong_runtime::QName;
use flong_runtime::chars::{is_ncname, split_qname};
use flong_runtime::sef::ns;

use crate::{Failure, Outcome};

/// `local`, `Q{uri}local`, `{uri}local` or `prefix:local`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Name {
    /// It needs no prefix to be resolved.
    Expanded(QName),
    /// It means what the stylesheet declares with the same spelling.
    Prefixed(String),
}

impl FromStr for Name {
    type Err = String;

    fn from_str(text: &str) -> Result<Name, String> {
        let braced = text.strip_prefix("Q{").or(text.strip_prefix('{')).and_then(|rest| rest.split_once('}'));
        match (braced, split_qname(text)) {
            (Some((uri, local)), _) if is_ncname(local) => Ok(Name::Expanded(QName::new("", uri, local))),
            (_, Some(("", local))) => Ok(Name::Expanded(QName::local_only(local))),
            (_, Some(("xsl", local))) => Ok(Name::Expanded(QName::new("xsl", ns::XSL, local))),
            (_, Some(_)) => Ok(Name::Prefixed(text.to_owned())),
            _ => Err(format!("{text:?} is not a name: write local, prefix:local or Q{{uri}}local")),
        }
    }
}

impl Name {
    /// The expanded name. A prefix has the meaning that it has in the `declared` name of the same spelling.
    pub fn resolve<'a>(&self, declared: impl IntoIterator<Item = &'a QName>) -> Outcome<QName> {
        match self {
            Name::Expanded(name) => Ok(name.clone()),
            Name::Prefixed(text) => {
                declared.into_iter().find(|name| name.lexical() == text).cloned().ok_or_else(|| {
                    Failure::Usage(format!("the prefix of {text} is not known here: write the name as Q{{uri}}local"))
                })
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_spelling_gives_the_declared_name() {
        let declared = [QName::new("p", "urn:a", "total")];
        for text in ["p:total", "Q{urn:a}total", "{urn:a}total"] {
            assert_eq!(text.parse::<Name>().unwrap().resolve(&declared).as_ref(), Ok(&declared[0]));
        }
        assert!("q:total".parse::<Name>().unwrap().resolve(&declared).is_err());
        assert!(["", "1a", "Q{urn:a", "a b"].iter().all(|text| text.parse::<Name>().is_err()));
    }
}
