//! The phases of a compilation, in their order.

use flong_runtime::Error;
use flong_sef::{Body, Stylesheet};

use crate::analysis::code::CodeMut;
use crate::analysis::summary::Summary;
use crate::front::xslt::{Input, Session};
use crate::front::{self, Parsed};
use crate::{check, lower, optimize, stream};

/// Gives `None` if the session has been told of an error.
pub(crate) fn stylesheet(session: &Session, input: Input) -> Option<Stylesheet> {
    let options = session.options;
    let (mut sheet, streamability) = match front::parse(session, input)? {
        Parsed::Xslt(sheet, streamability) => (sheet, streamability),
        // The other phases take variables never to change.
        Parsed::Stx(sheet) => return Some(sheet),
    };
    let mut summary = Summary::of(&sheet);
    session.report_all(check::stylesheet(&mut sheet, &mut summary).iter().map(Into::into))?;
    if let Some(declared) = streamability {
        session.report_all(stream::stylesheet(&mut sheet, &summary, &declared, options.streaming))?;
    }
    if options.optimize {
        optimize::stylesheet(&mut sheet, &mut summary);
    }
    lower::stylesheet(&mut sheet, &summary, options.optimize);
    Some(sheet)
}

/// Takes an expression on from its front end. It stands alone, but may call the functions of a stylesheet.
pub(crate) fn expression(body: &mut Body, sheet: &Stylesheet, optimizes: bool) -> Result<(), Error> {
    let (code, summary) = (&mut CodeMut::Body(body), &Summary::of_signatures(sheet));
    check::expression(code, summary).into_iter().next().map_or(Ok(()), Err)?;
    if optimizes {
        optimize::expression(code, summary);
    }
    lower::expression(code, summary, optimizes);
    Ok(())
}
