//! Joins a stylesheet to its schemas: loads them, runs their XPath expressions, and keeps types from what can't take them.

use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use flong_atomic::{Limits, Result};
use flong_schema::Schema;
use flong_sef::{Feature, FormatError, FunctionId, Stylesheet};

use super::invocation::{Entry, Invocation};
use super::program::LinkedProgram;
use super::stylesheet_state::{OutermostState, StylesheetState};
use crate::host::Host;
use crate::model::schema::assertions::{Circumstances, Evaluator, TestCode};
use crate::model::schema::{COMPONENTS, Schemas, TESTS};
use crate::model::{Item, Sequence};

impl Schemas {
    /// `tests` has a function for each of [`Schema::tests`], whose parameter is `$value`.
    #[doc(hidden)]
    pub fn new(schema: Schema, tests: Option<Stylesheet>) -> Result<Arc<Schemas>> {
        if tests.as_ref().map_or(0, |tests| tests.functions.len()) != schema.tests.len() {
            return Err(FormatError::damaged("its schema lacks the code of an assertion").into());
        }
        let tests = tests.map(LinkedProgram::new).transpose()?.map(|code| Box::new(code) as Box<dyn TestCode>);
        Ok(Arc::new(Schemas { schema, tests }))
    }

    /// Gives a schema-aware stylesheet that was read from a SEF the schemas that it carries.
    pub(crate) fn link(sheet: &Stylesheet) -> Result<()> {
        if !sheet.features.contains(&Feature::Schema) || sheet.schema.get().is_some() {
            return Ok(());
        }
        let file = |uri: &str| sheet.embedded.iter().find(|file| *file.uri == *uri).map(|file| &file.content[..]);
        let schema = file(COMPONENTS).map(Schema::from_bytes).transpose()?.unwrap_or_default();
        let tests = file(TESTS).map(|bytes| Stylesheet::from_bytes(bytes, None)).transpose()?;
        sheet.schema.set(Schemas::new(schema, tests)?);
        Ok(())
    }
}

impl TestCode for Arc<LinkedProgram> {
    fn stylesheet(&self) -> &Stylesheet {
        &self.sheet
    }

    fn evaluator(&self, circumstances: Circumstances) -> Evaluator {
        let state = OutermostState::new(self, Rc::new(TestHost(circumstances)));
        Box::new(move |test, element, value| {
            let (body, element) = (state.program.function(FunctionId(test.0))?, element.map(Item::Node));
            state.invoke(|| state.evaluate(body, element.as_ref(), &mut [value]))?.effective_boolean()
        })
    }
}

struct TestHost(Circumstances);

impl Host for TestHost {
    fn limits(&self) -> Limits {
        self.0.1
    }

    fn now(&self) -> (Duration, i16) {
        self.0.0
    }
}

impl StylesheetState {
    /// Those to validate with: the caller's, or else the stylesheet's.
    pub(crate) fn schemas(&self) -> Arc<Schemas> {
        let own = || Schemas::linked(&self.program.sheet.schema).unwrap_or_default();
        self.schemas.borrow_mut().get_or_insert_with(own).clone()
    }

    pub(crate) fn takes_typed_sources(&self) -> bool {
        self.program.sheet.features.contains(&Feature::Schema) && !self.program.sheet.strips_annotations
    }

    /// Strips the annotations that the stylesheet does not want, or was not compiled for, from what it is given.
    pub(crate) fn admit(&self, mut invocation: Invocation) -> Invocation {
        if self.takes_typed_sources() {
            return invocation;
        }
        let strip = |value: &mut Sequence| {
            if value.iter().any(|item| item.as_node().is_some_and(|node| node.tree.is_typed())) {
                *value =
                    value.iter().map(|item| item.as_node().map_or(item.clone(), |it| it.stripped().into())).collect();
            }
        };
        if let Some(Item::Node(node)) = &mut *self.global_item.borrow_mut() {
            *node = node.stripped();
        }
        match &mut invocation.entry {
            Entry::ApplyTemplates { selection, .. } => strip(selection),
            Entry::CallFunction(_, args) if !self.program.sheet.strips_annotations => args.iter_mut().for_each(strip),
            _ => {}
        }
        if !self.program.sheet.features.contains(&Feature::Schema) {
            self.params.borrow_mut().values_mut().for_each(strip);
            invocation.params.iter_mut().for_each(|param| strip(&mut param.1));
        }
        invocation
    }
}
