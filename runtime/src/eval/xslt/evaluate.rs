//! `xsl:evaluate` (XSLT 3.0 §10.4). What it compiles is kept with the program.

use std::sync::PoisonError;

use flong_atomic::{Atomic, Result, err};
use flong_sef::{Evaluate, QName, StaticContext, Statics};

use crate::eval::Context;
use crate::eval::program::Expression;

use crate::model::{Item, Sequence, coerce};

/// The cache is emptied when it holds this many, so that generated expressions don't pile up.
const MOST_EXPRESSIONS: usize = 10_000;

impl Context<'_> {
    #[inline(never)]
    pub(crate) fn evaluate(&self, it: &Evaluate) -> Result<Sequence> {
        let text = self.string(&it.xpath)?;
        let sees_schema = self.flag(&it.schema_aware, "schema-aware")? == Some(true);
        let mut variables: Vec<(QName, Sequence)> = Vec::new();
        if let Some(params) = &it.with_params {
            let [Item::Map(map)] = &*self.sequence(params)? else {
                return Err(err!(XTTE3165, "with-params must be one map, with QNames as keys"));
            };
            for (key, value) in map.iter() {
                let Atomic::QName(name) = key else { return Err(err!(XTTE3165, "the key \"{key}\" is not a QName")) };
                variables.push((name.clone(), value.clone()));
            }
        }
        for param in &it.params {
            if !variables.iter().any(|(name, _)| *name == param.name) {
                variables.push((param.name.clone(), self.binding_value(&param.value)?));
            }
        }
        variables.sort_by_key(|(name, _)| name.id());
        let (names, mut values): (Vec<_>, Vec<_>) = variables.into_iter().unzip();
        let item = it.context_item.as_ref().map_or(Ok(Sequence::EMPTY), |item| self.sequence(item))?;
        if item.len() > 1 {
            return Err(err!(XTTE3210, "context-item must be at most one item, not {}", item.len()));
        }
        let code = self.compiled(text.to_string(), self.target_statics(it)?, names, sees_schema)?;
        let value = self.state.evaluate(&code.0, item.first(), &mut values).map_err(|mut error| {
            error.location = None;
            error
        })?;
        it.result.as_ref().map_or(Ok(value.clone()), |coercion| coerce(value, coercion))
    }

    fn target_statics(&self, it: &Evaluate) -> Result<Statics> {
        let mut statics = StaticContext { backwards: false, ..(*it.statics).clone() };
        if let Some(base) = self.setting(&it.base_uri)? {
            let resolved = statics.base_uri.as_ref().map(|own| flong_xml::uri::resolve(own, &base));
            statics.base_uri = Some(resolved.as_deref().unwrap_or(&base).into());
        }
        if let Some(context) = &it.namespace_context {
            let [Item::Node(node)] = &*self.sequence(context)? else {
                return Err(err!(XTTE3170, "namespace-context must be one node"));
            };
            statics.namespaces = node.namespaces().clone();
            statics.default_element_namespace = statics.namespaces.uri("").unwrap_or("").into();
        }
        Ok(statics.into())
    }

    pub(crate) fn compiled(
        &self,
        text: String,
        statics: Statics,
        names: Vec<QName>,
        sees_schema: bool,
    ) -> Result<Expression> {
        let program = &self.state.program;
        let cache = || program.expressions.lock().unwrap_or_else(PoisonError::into_inner);
        let key = (text, statics, names, sees_schema);
        if let Some(code) = cache().get(&key) {
            return Ok(code.clone());
        }
        let compiler = self.shared().compiler("xsl:evaluate", "XTDE3175")?;
        let body = compiler.xpath(&key.0, &key.1, &key.2, &program.sheet, sees_schema).map_err(|mut error| {
            (error.location, error.place) = (None, None);
            error.message = format!("in the expression {:?}: {}", key.0, error.message);
            if error.code().contains("ST") || error.code().starts_with("XTSE") {
                error.with_code("XTDE3160")
            } else {
                error
            }
        })?;
        let code = program.expression(body)?;
        let mut cache = cache();
        if cache.len() >= MOST_EXPRESSIONS {
            cache.clear();
        }
        cache.insert(key, code.clone());
        Ok(code)
    }
}
