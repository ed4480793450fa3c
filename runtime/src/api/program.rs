//! A stylesheet that is ready to run.

use std::sync::Arc;

use flong_atomic::Result;
use flong_sef::{AccumulatorId, AttributeSetId, Body, FunctionId, GlobalId, ModeId, PackageId, Stylesheet, TemplateId};

use crate::eval::probe::Probes;
use crate::eval::program::{Expression, LinkedProgram};

/// A stylesheet that is ready to run. Cloning shares it.
#[derive(Clone)]
pub struct Program(pub(crate) Arc<LinkedProgram>);

impl Program {
    /// Takes a stylesheet from the compiler. The default stylesheet is enough for stand-alone expressions.
    pub fn new(sheet: Stylesheet) -> Result<Program> {
        LinkedProgram::new(sheet).map(Program)
    }

    /// Loads a SEF in either encoding. `location` is its URI, against which the locations in it are resolved.
    pub fn load(bytes: &[u8], location: Option<&str>) -> Result<Program> {
        Program::new(Stylesheet::from_bytes(bytes, location)?)
    }

    /// The compiled stylesheet, from which a SEF can be saved again.
    pub fn stylesheet(&self) -> &Stylesheet {
        &self.0.sheet
    }

    /// Puts probes into the code that has not run yet. A program takes only the first set that it is given.
    #[doc(hidden)]
    pub fn instrument(&self, probes: Arc<Probes>) {
        self.0.probes.get_or_init(|| probes);
    }

    /// Decodes and links everything now rather than on first use, which finds any damage in a SEF.
    pub fn link_all(&self) -> Result<()> {
        let (loaded, sheet) = (&*self.0, &self.0.sheet);
        let ids = |count: usize| (0..).take(count);
        ids(sheet.globals.len()).try_for_each(|id| loaded.link_branches(loaded.global(GlobalId(id))?))?;
        ids(sheet.templates.len()).try_for_each(|id| loaded.link_branches(loaded.template(TemplateId(id))?))?;
        ids(sheet.functions.len()).try_for_each(|id| loaded.link_branches(loaded.function(FunctionId(id))?))?;
        ids(sheet.attribute_sets.len()).try_for_each(|id| loaded.attribute_set(AttributeSetId(id)).map(drop))?;
        ids(sheet.accumulators.len()).try_for_each(|id| loaded.accumulator(AccumulatorId(id)).map(drop))?;
        ids(sheet.modes.len()).try_for_each(|id| loaded.rules(ModeId(id)).map(drop))?;
        (0..).zip(&sheet.packages).try_for_each(|(id, package)| {
            (0..package.keys.len()).try_for_each(|index| loaded.key(PackageId(id), index).map(drop))
        })
    }

    /// Prepares a stand-alone expression, whose parameters are its variables.
    #[doc(hidden)]
    pub fn link(&self, body: Body) -> Result<Expression> {
        self.0.expression(body)
    }
}
