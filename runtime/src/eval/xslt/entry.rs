//! Starts a transformation and gathers its results (XSLT 3.0 §2.3).

use flong_atomic::{Result, err, xslt1};
use flong_sef::{ContextUse, ModeId, PackageId, QName, TemplateId, ns};

use super::result::{Destination, overlay};
use crate::construct::Output;
use crate::eval::invocation::{Entry, InitialMode, Invocation, Results};
use crate::eval::rules::call::Param;
use crate::eval::stylesheet_state::StylesheetState;
use crate::eval::{Context, Env, call_function, feed};
use crate::host::results::{Content, ResultDocument};
use crate::model::value::coerce_as;
use crate::model::{Item, Node, Receiver, Sequence};

impl StylesheetState {
    /// With `events`, the principal result is sent there.
    pub fn run(&self, invocation: Invocation, events: Option<&mut dyn Receiver>) -> Result<Results> {
        let _notation = xslt1::Scope::new(self.program.follows_xslt1());
        #[cfg(feature = "schema")]
        let invocation = self.admit(invocation);
        self.check_globals()?;
        let Invocation { entry, params, delivery, serialization, output_uri } = invocation;
        let outputs = &self.program.package(PackageId(0))?.outputs;
        let mut format = outputs.iter().find(|output| output.0.is_none()).map(|it| it.1.clone()).unwrap_or_default();
        overlay(&mut format, &serialization);
        let (base, current) = (output_uri.clone(), output_uri.clone());
        // An extension function may start an invocation within another, as when it fires an event.
        let outer = self.caches.destination.replace(Destination {
            delivery,
            base,
            current,
            overrides: serialization,
            ..Destination::default()
        });
        let start = &mut |out: &mut Output| self.start(&entry, &params, out);
        let outcome = match events.filter(|_| cfg!(feature = "embedding")) {
            Some(events) => {
                let mut out = Output::stream(&self.shared.forest, events);
                start(&mut out).map(|()| (Content::Items(Sequence::EMPTY), out.is_used))
            }
            None => self.deliver(
                output_uri.as_deref(),
                self.outlet(None),
                delivery,
                &format,
                self.program.sheet.backwards,
                start,
            ),
        };
        let Destination { written: mut secondary, taken, .. } = self.caches.destination.replace(outer);
        let (content, is_used) = outcome?;
        let uri = output_uri.unwrap_or_default();
        let has_secondary = taken.values().any(|taken| *taken != uri);
        match secondary.iter().position(|result| result.uri == uri) {
            Some(_) if is_used => {
                Err(err!(XTDE1490, "both xsl:result-document and the stylesheet write the principal result"))
            }
            Some(at) => Ok(Results { principal: secondary.remove(at), has_principal: true, has_secondary, secondary }),
            None => Ok(Results {
                principal: ResultDocument { uri, format, content },
                has_principal: is_used,
                has_secondary,
                secondary,
            }),
        }
    }

    /// Whether a rule of a public mode, other than the built-in one, matches an item.
    pub fn has_rule(&self, mode: &InitialMode, item: &Item) -> Result<bool> {
        let (env, rules) = (Env::cleared(self), self.program.rules(self.initial_mode(mode)?)?);
        Ok(Context::new(self, &env, &[], Some(item)).find_rule(rules, item, &|_| true)?.is_some())
    }

    fn check_globals(&self) -> Result<()> {
        let sheet = &self.program.sheet;
        if let Some(global) =
            sheet.globals.iter().find(|it| it.required && !self.params.borrow().contains_key(&it.name))
        {
            return Err(
                err!(XTDE0050, "the required stylesheet parameter ${} was not supplied", global.name).at(global.at)
            );
        }
        if sheet.global_context.usage == ContextUse::Absent {
            self.global_item.take();
        }
        match (&*self.global_item.borrow(), &sheet.global_context.item_type) {
            (None, _) if sheet.global_context.usage == ContextUse::Required => {
                Err(err!(XTDE3086, "the stylesheet needs a global context item").with_hint("give it a source document"))
            }
            (Some(item), Some(wanted)) if !item.is_instance_of(wanted) => {
                Err(err!(XTTE0590, "the global context item must be {wanted}, but is {item:?}"))
            }
            _ => Ok(()),
        }
    }

    fn start(&self, entry: &Entry, params: &[(QName, Sequence, bool)], out: &mut Output) -> Result<()> {
        let of_kind = |tunnel| params.iter().filter(move |it| it.2 == tunnel).map(|it| (it.0.id(), it.1.clone()));
        let (ordinary, tunnel): (Vec<Param>, Vec<Param>) = (of_kind(false).collect(), of_kind(true).collect());
        let (env, item) = (Env::initial(self, &tunnel), self.global_item.borrow().clone());
        let cx = Context::new(self, &env, &[], item.as_ref());
        let sheet = &self.program.sheet;
        match entry {
            #[cfg(feature = "stx")]
            Entry::ApplyTemplates { selection, mode } if self.is_stx() => {
                self.initial_mode(mode).and_then(|_| cx.start_stx(selection, out))
            }
            _ if self.is_stx() => Err(err!(XTDE0044, "an STX sheet starts only from a source document")),
            Entry::ApplyTemplates { selection, mode } => {
                let mode = self.initial_mode(mode)?;
                for node in selection.iter().filter_map(Item::as_node) {
                    cx.restrict_accumulators(node, &sheet.modes[mode.index()].accumulators);
                }
                if let (true, [Item::Node(source)]) = (cfg!(feature = "embedding"), &**selection) {
                    cx.advise_on_namespace(source, mode);
                }
                if selection.iter().filter_map(Item::as_node).any(Node::is_open) {
                    return cx.apply_in_turn(&|sink| feed(selection, sink), mode, &ordinary, out);
                }
                cx.apply_to_items(selection, mode, &ordinary, out)
            }
            Entry::CallTemplate(name) => {
                let name = name.clone().unwrap_or_else(|| QName::new("xsl", ns::XSL, "initial-template"));
                let found = sheet.templates.iter().position(|it| it.public && it.name.as_ref() == Some(&name));
                let id = found.ok_or_else(|| err!(XTDE0040, "the stylesheet has no public template named {name}"))?;
                cx.run_template(TemplateId(id as u32), &ordinary, out)
            }
            Entry::CallFunction(name, args) => {
                let public = self.program.package(PackageId(0))?.public_functions.iter();
                let (id, function) = public
                    .map(|&id| (id, &sheet.functions[id.index()]))
                    .find(|(_, it)| it.name == *name && it.signature.params.len() == args.len())
                    .ok_or_else(|| err!(XTDE0041, "the stylesheet has no public function {name}#{}", args.len()))?;
                let convert = |(arg, to): (&Sequence, _)| {
                    coerce_as(arg.clone(), to, "XPTY0004", &format_args!("an argument of {name}"))
                };
                let mut args = args.iter().zip(&function.signature.params).map(convert).collect::<Result<Vec<_>>>()?;
                out.sequence(call_function(self, id, &mut args)?)
            }
        }
    }

    pub fn initial_mode(&self, mode: &InitialMode) -> Result<ModeId> {
        let sheet = &self.program.sheet;
        let name = match mode {
            InitialMode::Default => return Ok(sheet.default_mode),
            InitialMode::Unnamed => return Ok(self.caches.unnamed_mode(sheet)),
            InitialMode::Named(name) => name,
        };
        let found = sheet.modes.iter().position(|mode| mode.public && mode.name.as_ref() == Some(name));
        found
            .map(|id| ModeId(id as u32))
            .ok_or_else(|| err!(XTDE0045, "the stylesheet has no public mode named {name}"))
    }
}
