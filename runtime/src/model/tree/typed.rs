//! What validation needs of a tree's private parts, in order to make a copy of it with or without annotations.

use std::rc::Rc;

use flong_sef::{NodeKind, Uri};

use super::{Builder, Forest, Tree};

impl Tree {
    pub(crate) fn forest(&self) -> &Rc<Forest> {
        &self.forest
    }

    /// The base URI of the root, before any `xml:base` of its own.
    pub(crate) fn own_base_uri(&self) -> Option<Uri> {
        self.base_uri.clone()
    }

    /// Drops the annotations. The nodes at these indices stay IDs and references.
    pub(crate) fn forget_types(&mut self, ids: Vec<u32>, idrefs: Vec<u32>) {
        let extras = self.extras.get_or_insert_default();
        (self.types, extras.id_attributes, extras.idref_attributes) = (None, ids, idrefs);
    }
}

impl Builder {
    pub(crate) fn is_document(&self) -> bool {
        self.records.first().is_some_and(|root| root.is(NodeKind::Document))
    }
}
