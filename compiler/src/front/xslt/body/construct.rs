//! The instructions that make nodes, messages and result documents.

use flong_sef as sef;
use flong_sef::{Atom, AttributeSetId, Binding, Expr, Level, Namespaces, NodeName, QName, ns};
use flong_xml::chars::split_qname;

use super::{BodyCompiler, node, sequence, string};
use crate::diagnostic::Fault;
use crate::front::names::trim;
use crate::front::xpath::simple_content;
use crate::front::xslt::output;
use crate::front::xslt::package::{Sort, Symbol};
use crate::front::xslt::syntax::Kind;
use crate::front::xslt::tree::Element;

impl BodyCompiler<'_> {
    pub(super) fn literal(&mut self, element: &Element) -> sef::Kind {
        let mut parts = self.used_attribute_sets(element);
        for attribute in element.attributes.iter().filter(|attribute| attribute.name.uri() != ns::XSL) {
            let name =
                if attribute.name.uri().is_empty() { attribute.name.clone() } else { self.aliased(&attribute.name) };
            let value = self.attribute_template(element, attribute);
            parts.push(node(
                sef::Kind::Attribute(Box::new(sef::Attribute { name: NodeName::Fixed(name), value })),
                element,
            ));
        }
        let name = NodeName::Fixed(self.aliased(&element.name));
        self.new_element(element, name, self.result_namespaces(element), parts)
    }

    fn alias(&self, uri: &Atom) -> Option<&Binding> {
        self.names.package().settings.aliases.iter().find(|(literal, _)| literal == uri).map(|(_, target)| target)
    }

    fn aliased(&self, name: &QName) -> QName {
        self.alias(&name.binding().uri)
            .map_or_else(|| name.clone(), |target| QName::new(&target.prefix, &target.uri, name.local()))
    }

    /// The namespace nodes of a literal result element (XSLT 3.0 §11.1.3, §11.1.4).
    fn result_namespaces(&self, element: &Element) -> Namespaces {
        let (scope, aliases) = (&element.scope, &self.names.package().settings.aliases);
        let is_kept = |Binding { uri, .. }: &&Binding| {
            let is_excluded = matches!(&**uri, ns::XSL | ns::IXSL | ns::SOXT)
                || scope.excluded_namespaces.contains(uri)
                || scope.extension_namespaces.contains(uri);
            aliases.iter().any(|(_, target)| target.uri == *uri) || !is_excluded && self.alias(uri).is_none()
        };
        let compute = || element.namespaces.bindings().iter().filter(is_kept).cloned().collect();
        scope.result_namespaces.get_or_init(compute).clone()
    }

    pub(super) fn element(&mut self, element: &Element) -> sef::Kind {
        let (name, parts) = (self.node_name(element), self.used_attribute_sets(element));
        self.new_element(element, name, Namespaces::EMPTY, parts)
    }

    fn new_element(
        &mut self,
        element: &Element,
        name: NodeName,
        namespaces: Namespaces,
        mut parts: Vec<Expr>,
    ) -> sef::Kind {
        parts.push(self.content(element));
        let (content, statics) = (sequence(parts, element), element.statics());
        let inherit_namespaces = element.flag("inherit-namespaces") != Some(false);
        sef::Kind::Element(Box::new(sef::Element { name, namespaces, inherit_namespaces, content, statics }))
    }

    /// The name that `xsl:element` or `xsl:attribute` gives. Anything unusual is left to the runtime, which has the
    /// rules and raises the errors.
    fn node_name(&mut self, element: &Element) -> NodeName {
        let (name, namespace) = (self.template_or(element, "name", ""), self.template(element, "namespace"));
        let fixed = || {
            let sef::Kind::String(lexical) = &name.kind else { return None };
            let (prefix, local) =
                split_qname(trim(lexical)).filter(|(prefix, local)| ![*prefix, *local].contains(&"xmlns"))?;
            let uri = match namespace.as_ref().map(|namespace| &namespace.kind) {
                None if prefix.is_empty() && element.kind == Kind::Attribute => "",
                None if prefix.is_empty() => element.namespaces.uri("").unwrap_or_default(),
                None => element.namespaces.uri(prefix)?,
                Some(sef::Kind::String(uri)) if prefix != "xml" && ![ns::XML, ns::XMLNS].contains(&&**uri) => uri,
                Some(_) => return None,
            };
            Some(QName::new(if uri.is_empty() { "" } else { prefix }, uri, local))
        };
        match fixed() {
            Some(name) => NodeName::Fixed(name),
            None => NodeName::Computed {
                name: Box::new(name),
                namespace: namespace.map(Box::new),
                statics: element.statics(),
            },
        }
    }

    /// The attribute sets that `use-attribute-sets` names.
    pub fn attribute_sets(&self, element: &Element) -> Vec<AttributeSetId> {
        const LOCAL: &str = "use-attribute-sets";
        let find = |token| {
            let name = self.session.resolve(element, LOCAL, token, "XTSE0710")?;
            let missing = || {
                let known = self.names.all(Sort::AttributeSet).map(|symbol| symbol.name.to_string());
                Fault::new("XTSE0710", format!("there is no attribute set {token}")).suggest(token, known)
            };
            let found =
                self.names.find(&Symbol::new(Sort::AttributeSet, name)).and_then(|found| found.ok_or_else(missing));
            found.map(AttributeSetId).map_err(|fault| self.session.report_token(element, LOCAL, token, fault)).ok()
        };
        element.tokens(LOCAL).filter_map(find).collect()
    }

    fn used_attribute_sets(&self, element: &Element) -> Vec<Expr> {
        self.attribute_sets(element).into_iter().map(|id| node(sef::Kind::UseAttributeSet(id), element)).collect()
    }

    pub(super) fn attribute(&mut self, element: &Element) -> sef::Kind {
        let (name, value) = (self.node_name(element), self.select_or_content(element));
        sef::Kind::Attribute(Box::new(sef::Attribute { name, value: self.separated(value, element) }))
    }

    pub(super) fn value_of(&mut self, element: &Element) -> sef::Kind {
        let mut value = self.select_or_content(element);
        if element.is_backwards() && element.has("select") && !element.has("separator") {
            value = node(sef::Kind::First(Box::new(value)), element);
        }
        sef::Kind::Text(Box::new(self.separated(value, element)), element.is_set("disable-output-escaping"))
    }

    fn separated(&mut self, value: Expr, element: &Element) -> Expr {
        simple_content(value, self.template_or(element, "separator", if element.has("select") { " " } else { "" }))
    }

    pub(super) fn spaced_content(&mut self, element: &Element) -> Expr {
        simple_content(self.select_or_content(element), string(" ", element))
    }

    pub(super) fn name_and_value(&mut self, element: &Element) -> Box<[Expr; 2]> {
        Box::new([self.template_or(element, "name", ""), self.spaced_content(element)])
    }

    pub(super) fn copy(&mut self, element: &Element) -> sef::Kind {
        sef::Kind::Copy(Box::new(sef::Copy {
            select: self.optional(element, "select"),
            copy_namespaces: element.flag("copy-namespaces") != Some(false),
            inherit_namespaces: element.flag("inherit-namespaces") != Some(false),
            attribute_sets: self.attribute_sets(element),
            content: self.content(element),
            statics: element.statics(),
        }))
    }

    pub(super) fn copy_of(&mut self, element: &Element) -> sef::Kind {
        sef::Kind::CopyOf(Box::new(sef::CopyOf {
            select: self.expression(element, "select"),
            copy_namespaces: element.flag("copy-namespaces") != Some(false),
            copy_accumulators: element.is_set("copy-accumulators"),
            statics: element.statics(),
        }))
    }

    pub(super) fn number(&mut self, element: &Element) -> sef::Kind {
        let level = match element.token("level") {
            Some("multiple") => Level::Multiple,
            Some("any") => Level::Any,
            _ => Level::Single,
        };
        let number = sef::Number {
            value: self.optional(element, "value"),
            select: self.optional(element, "select"),
            level,
            count: self.pattern(element, "count"),
            from: self.pattern(element, "from"),
            format: self.template(element, "format"),
            lang: self.template(element, "lang"),
            letter_value: self.template(element, "letter-value"),
            ordinal: self.template(element, "ordinal"),
            start_at: self.template(element, "start-at"),
            grouping_separator: self.template(element, "grouping-separator"),
            grouping_size: self.template(element, "grouping-size"),
            backwards: element.is_backwards(),
            context_free: false,
            site: sef::SiteNumber::default(),
            prepared: sef::Prepared::default(),
        };
        sef::Kind::Text(Box::new(node(sef::Kind::Number(Box::new(number)), element)), false)
    }

    pub(super) fn message(&mut self, element: &Element) -> sef::Kind {
        let (terminate, error_code) = (self.template(element, "terminate"), self.template(element, "error-code"));
        let content = sequence(vec![self.expression(element, "select"), self.content(element)], element);
        sef::Kind::Message(Box::new(sef::Message { content, terminate, error_code, statics: element.statics() }))
    }

    pub(super) fn assert(&mut self, element: &Element) -> sef::Kind {
        let test = self.expression(element, "test");
        let error_code = Some(self.template_or(element, "error-code", &format!("Q{{{}}}XTMM9001", ns::ERR)));
        let mut content = sequence(vec![self.expression(element, "select"), self.content(element)], element);
        if content.is_empty() {
            content = string(&format!("the assertion {} is false", element.token("test").unwrap_or_default()), element);
        }
        if !self.session.options.assertions {
            return sef::Kind::Empty;
        }
        let message =
            sef::Message { content, terminate: Some(string("yes", element)), error_code, statics: element.statics() };
        let otherwise = node(sef::Kind::Message(Box::new(message)), element);
        sef::Kind::Choose(Box::new(sef::Choose { branches: vec![[test, node(sef::Kind::Empty, element)]], otherwise }))
    }

    pub(super) fn result_document(&mut self, element: &Element) -> sef::ResultDocument {
        let mut parameters = Vec::new();
        for attribute in element.kind.syntax().map_or(&[][..], |syntax| syntax.attributes) {
            let local = attribute.name;
            if !matches!(local, "href" | "format" | "validation" | "type" | "use-character-maps")
                && let Some(value) = self.template(element, local)
            {
                if let sef::Kind::String(text) = &value.kind {
                    output::normalize(self.session, element, local, text);
                }
                parameters.push((local.trim_start_matches("output-").to_owned(), value));
            }
        }
        let content = self.content(element);
        sef::ResultDocument {
            href: self.template(element, "href"),
            format: self.template(element, "format"),
            parameters,
            character_map: self
                .names
                .package()
                .settings
                .character_maps
                .used_by(self.session, element)
                .into_iter()
                .collect(),
            content: self.validated_result(content, element),
            statics: element.statics(),
            subsidiary: element.name.uri() != ns::XSL,
        }
    }
}
