//! Sorting (XSLT 3.0 §13), also for groups and for `xsl:merge`.

use std::cmp::Ordering;
use std::rc::Rc;

use flong_atomic::{Atomic, Collation, Result, Str, chars, err};
use flong_sef::{Expr, Kind, SortKey};

use crate::eval::{Context, default_collation};
use crate::model::{Item, Sequence};

/// By the site of an instruction's first key.
pub(crate) type Criteria = foldhash::HashMap<Option<u64>, Rc<[Criterion]>>;

/// A sort key's attributes, evaluated.
pub(crate) struct Criterion {
    descending: bool,
    conversion: Conversion,
    collation: Collation,
    /// The attributes as given, which merge keys must have in common.
    pub settings: [Option<Str>; 5],
}

#[derive(Clone, Copy)]
enum Conversion {
    None,
    Text,
    Number,
}

/// The values of one sort key, in a form that compares without failing.
pub(crate) enum Column {
    /// Order-preserving bits, with 0 for the empty sequence and 1 for NaN.
    Numbers(Vec<u64>),
    /// With the first bytes as a number, which decides most comparisons.
    Texts(Vec<Option<(u64, Str)>>),
    Collated(Vec<Option<Vec<u8>>>),
    Other(Vec<Option<Atomic>>, i16),
}

impl Column {
    #[inline]
    fn compare(&self, a: usize, b: usize) -> Ordering {
        match self {
            Column::Numbers(values) => values[a].cmp(&values[b]),
            Column::Texts(values) => values[a].cmp(&values[b]),
            Column::Collated(values) => values[a].cmp(&values[b]),
            Column::Other(values, timezone) => match (&values[a], &values[b]) {
                (Some(a), Some(b)) => {
                    flong_atomic::order(a, b, &Collation::CODEPOINT, *timezone).unwrap_or(Ordering::Equal)
                }
                (a, b) => a.is_some().cmp(&b.is_some()),
            },
        }
    }
}

fn ordered_bits(value: f64) -> u64 {
    let bits = (value + 0.0).to_bits();
    if value.is_nan() {
        1
    } else if value < 0.0 {
        !bits
    } else {
        bits | 1 << 63
    }
}

fn leading_bytes(text: &str) -> u64 {
    let mut bytes = [0; 8];
    bytes.iter_mut().zip(text.bytes()).for_each(|(to, byte)| *to = byte);
    u64::from_be_bytes(bytes)
}

/// Compares two rows of sort keys.
#[inline]
pub(crate) fn compare_rows(columns: &[Column], criteria: &[Criterion], a: usize, b: usize) -> Ordering {
    for (column, criterion) in columns.iter().zip(criteria) {
        match column.compare(a, b) {
            Ordering::Equal => {}
            order => return if criterion.descending { order.reverse() } else { order },
        }
    }
    Ordering::Equal
}

impl Context<'_> {
    pub(crate) fn sort(&self, select: &Expr, keys: &[SortKey]) -> Result<Sequence> {
        let (items, env) = (self.sequence(select)?, self.env.for_sort_key(self.state));
        let order = self.sorted_order(items.len(), keys, &|index, key| {
            self.with_env(&env).with_focus(&items[index], index + 1, items.len()).sort_value(key)
        })?;
        Ok(order.into_iter().map(|index| items[index].clone()).collect::<Vec<_>>().into())
    }

    /// The indices below `count`, sorted stably by the values that `value` gives for each key.
    pub(crate) fn sorted_order(
        &self,
        count: usize,
        keys: &[SortKey],
        value: &dyn Fn(usize, &SortKey) -> Result<Option<Atomic>>,
    ) -> Result<Vec<usize>> {
        let criteria = self.criteria(keys)?;
        let mut columns = Vec::new();
        for (key, criterion) in keys.iter().zip(&*criteria).filter(|_| count != 0) {
            let mut values = Vec::with_capacity(count);
            for index in 0..count {
                values.push(value(index, key)?);
            }
            columns.push(self.column(values, criterion, "XTDE1030")?);
        }
        let mut order: Vec<usize> = (0..count).collect();
        order.sort_by(|&a, &b| compare_rows(&columns, &criteria, a, b));
        Ok(order)
    }

    /// Those of keys whose attributes are constants are worked out once.
    fn criteria(&self, keys: &[SortKey]) -> Result<Rc<[Criterion]>> {
        let (known, site) = (&self.state.caches.criteria, keys.first().map(|key| key.site.0));
        if let Some(criteria) = known.borrow().get(&site) {
            return Ok(criteria.clone());
        }
        let criteria: Rc<[Criterion]> = keys.iter().map(|key| self.criterion(key)).collect::<Result<_>>()?;
        let mut attributes = keys
            .iter()
            .flat_map(|it| [&it.order, &it.data_type, &it.case_order, &it.lang, &it.collation, &it.stable])
            .flatten();
        if attributes.all(|attribute| matches!(attribute.kind, Kind::String(_))) {
            known.borrow_mut().insert(site, criteria.clone());
        }
        Ok(criteria)
    }

    /// The value of a sort key for the context item.
    pub(crate) fn sort_value(&self, key: &SortKey) -> Result<Option<Atomic>> {
        if let Some((node, index)) =
            self.first_of_step(&key.select).filter(|(node, _)| key.statics.backwards && !node.tree.is_typed())
        {
            return Ok((index != crate::model::tree::NONE).then(|| Atomic::Untyped(node.tree.string(index))));
        }
        let mut value = self.binding_value(&key.select)?;
        if key.statics.backwards && !matches!(*value, [Item::Node(_) | Item::Atomic(_)]) {
            value = value.atomized()?.into_first().into();
        }
        value.into_atomic("a sort key").map_err(|error| match error.code() {
            "XPTY0004" => error.with_code("XTTE1020").at(key.select.at),
            _ => error,
        })
    }

    pub(crate) fn column(&self, mut values: Vec<Option<Atomic>>, criterion: &Criterion, code: &str) -> Result<Column> {
        match criterion.conversion {
            Conversion::Number => {
                let bits = |value: &Option<Atomic>| ordered_bits(value.as_ref().map_or(f64::NAN, Atomic::to_double));
                return Ok(Column::Numbers(values.iter().map(bits).collect()));
            }
            Conversion::Text => {
                let text = |value: Option<Atomic>| Atomic::string(value.map(Atomic::into_str).unwrap_or_default());
                values.iter_mut().for_each(|value| *value = Some(text(value.take())));
            }
            Conversion::None => {}
        }
        let present = || values.iter().flatten();
        if present().all(|value| value.as_text().is_some())
            && (self.short_cuts() || !criterion.collation.is_codepoint())
        {
            let texts = values.into_iter().map(|value| value.map(Atomic::into_str));
            return Ok(match criterion.collation.is_codepoint() {
                true => {
                    Column::Texts(texts.map(|text| text.map(|text| (leading_bytes(&text), text.compact()))).collect())
                }
                false => Column::Collated(criterion.collation.sort_keys(&texts.collect::<Vec<_>>())),
            });
        }
        let is_small = |value: &Atomic| matches!(value, Atomic::Integer(n, _) if n.unsigned_abs() < 1 << 53);
        let is_inexact = |value: &Atomic| matches!(value, Atomic::Double(_) | Atomic::Float(_));
        if present().all(Atomic::is_numeric)
            && (present().any(is_inexact) || self.short_cuts() && present().all(is_small))
        {
            let bits = |value: &Option<Atomic>| value.as_ref().map_or(0, |value| ordered_bits(value.to_double()));
            return Ok(Column::Numbers(values.iter().map(bits).collect()));
        }
        let timezone = self.timezone();
        for (a, b) in present().zip(present().skip(1)) {
            if flong_atomic::order(a, b, &criterion.collation, timezone).is_err() {
                let [a, b] = [a, b].map(|value| Item::Atomic(value.clone()));
                return Err(flong_atomic::Error::new(code, format!("{a:?} and {b:?} cannot be put in order")));
            }
        }
        Ok(Column::Other(values, timezone))
    }

    /// The value of an optional attribute value template, trimmed.
    pub(crate) fn setting(&self, attribute: &Option<Expr>) -> Result<Option<Str>> {
        attribute.as_ref().map(|expr| self.string(expr).map(|text| text.slice_of(chars::trim(&text)))).transpose()
    }

    /// The value of an attribute that is `yes` or `no`.
    pub(crate) fn flag(&self, attribute: &Option<Expr>, name: &str) -> Result<Option<bool>> {
        match self.setting(attribute)?.as_deref() {
            None => Ok(None),
            Some("yes" | "true" | "1") => Ok(Some(true)),
            Some("no" | "false" | "0") => Ok(Some(false)),
            Some(other) => Err(invalid_setting(name, other, "yes or no")),
        }
    }

    pub(crate) fn criterion(&self, key: &SortKey) -> Result<Criterion> {
        self.flag(&key.stable, "stable")?;
        let [order, data_type, case_order, lang, collation] =
            [&key.order, &key.data_type, &key.case_order, &key.lang, &key.collation].map(|it| self.setting(it));
        let settings = [order?, data_type?, case_order?, lang?, collation?];
        let [order, data_type, case_order, lang, collation] = settings.each_ref().map(Option::as_deref);
        let descending = match order {
            None | Some("ascending") => false,
            Some("descending") => true,
            Some(other) => return Err(invalid_setting("order", other, "ascending or descending")),
        };
        let conversion = match data_type {
            Some("text") => Conversion::Text,
            Some("number") => Conversion::Number,
            Some(other) if !other.contains([':', '{']) => {
                return Err(invalid_setting("data-type", other, "text or number"));
            }
            _ => Conversion::None,
        };
        let upper_first = match case_order {
            None => None,
            Some("upper-first") => Some(true),
            Some("lower-first") => Some(false),
            Some(other) => return Err(invalid_setting("case-order", other, "upper-first or lower-first")),
        };
        let collation = match (collation, check_language(lang)?) {
            (Some(uri), _) => self.collation(uri, &key.statics).map_err(|error| error.with_code("XTDE1035"))?,
            (None, None) if upper_first.is_none() => default_collation(&key.statics)?.clone(),
            (None, lang) => Collation::for_language(lang.unwrap_or("en"), upper_first),
        };
        Ok(Criterion { descending, conversion, collation, settings })
    }
}

/// A `lang` attribute, or `None` if it is empty.
pub(crate) fn check_language(lang: Option<&str>) -> Result<Option<&str>> {
    match lang.filter(|lang| !lang.is_empty()) {
        Some(lang) if Atomic::parse(lang, flong_sef::AtomicType::Language).is_err() => {
            Err(invalid_setting("lang", lang, "a language code"))
        }
        lang => Ok(lang),
    }
}

pub(crate) fn invalid_setting(name: &str, value: &str, allowed: &str) -> flong_atomic::Error {
    err!(XTDE0030, "the {name} attribute must be {allowed}, not {value:?}")
}
