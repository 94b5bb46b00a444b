//! [`SharedArchive`], through which several threads read ranges and parts of one archive at once.

use std::fmt;

use super::Archive;
use super::opened::Opened;
use super::ranges::{Ranged, ReadAt};
use crate::error::Result;
use crate::filetypes::extents::Extents;
use crate::parts::listing::{Lister, Scope};
use crate::parts::part::Part;
use crate::store::access::Store;
use crate::view::archive_view::ArchiveView;
use crate::warning::TextWarning;

/// Access to an [`Archive`] through `&self`, from any number of threads. Get it from [`Archive::shared`].
///
/// All threads use the archive's one cache, within its memory limit. A frame that several of them need is
/// decoded once, and a thread waits if the frames in use leave no room for its own. Each method takes the part
/// that it is about, or `None` for the whole text. [`Archive::select`] has no effect on them.
///
/// ```
/// use slpz::{Archive, Ranged};
///
/// let archive = Archive::open(Ranged::new(slpz::compress(b">a\nAC\n>b\nGT\n")?))?;
/// let shared = archive.shared();
/// let text_of = |name| {
///     let mut text = [0; 6];
///     shared.extract(Some(&shared.find_part(None, name)?), 0, &mut text).map(|_| text)
/// };
/// std::thread::scope(|scope| {
///     let other = scope.spawn(|| text_of("b"));
///     assert_eq!(&text_of("a")?, b">a\nAC\n");
///     assert_eq!(&other.join().unwrap()?, b">b\nGT\n");
///     Ok::<(), slpz::Error>(())
/// })?;
/// # Ok::<(), slpz::Error>(())
/// ```
pub struct SharedArchive<'a, S> {
    opened: &'a Opened,
    bytes: &'a S,
}

/// Some parts, and what was noticed in listing them.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Listing {
    /// The parts, in order.
    pub parts: Vec<Part>,
    /// The warnings that [`Archive::text_warnings`] would give after the same call.
    pub warnings: Vec<TextWarning>,
}

impl<S: ReadAt> Archive<Ranged<S>> {
    /// Access to the archive's ranges and parts that threads can share. O(1).
    pub fn shared(&self) -> SharedArchive<'_, S> {
        SharedArchive { opened: &self.opened, bytes: &self.input.bytes }
    }
}

impl<S: ReadAt> SharedArchive<'_, S> {
    /// The length of the archive's whole text in bytes. O(1).
    pub fn text_len(&self) -> u64 {
        self.opened.index.text_len()
    }

    /// Fills `out` with the text of `part` from `offset` of that part on, as [`Archive::extract`] does after
    /// [`Archive::select`].
    ///
    /// # Errors
    /// As for those two.
    pub fn extract(&self, part: Option<&Part>, offset: u64, out: &mut [u8]) -> Result<usize> {
        self.with_store(|mut store| {
            if let Some(part) = part {
                part.check_within(self.text_len())?;
                part.confirm(&mut store)?;
            }
            let file = part.map_or(Extents::from(0..self.text_len()), |part| part.extents.clone());
            store.read_file(&file, offset, out)
        })
    }

    /// The parts inside `within`, as [`Archive::parts`] gives them.
    ///
    /// # Errors
    /// As for [`Archive::parts_of`].
    pub fn parts(&self, within: Option<&Part>) -> Result<Listing> {
        self.list(within, |store, _| ArchiveView::of(store), |lister, scope| lister.parts(scope))
    }

    /// The innermost files of `within`, as [`Archive::files`] gives them.
    ///
    /// # Errors
    /// As for [`Archive::files`] and [`Archive::select`].
    pub fn files(&self, within: Option<&Part>) -> Result<Listing> {
        fn view_of<'s>(store: Store<'s>, scope: &Scope) -> ArchiveView<'s> {
            ArchiveView::for_listing_files(store, scope)
        }
        self.list(within, view_of, |lister, scope| lister.files(scope))
    }

    /// Finds the part called `name` in `within`, as [`Archive::find_part`] does.
    ///
    /// # Errors
    /// As for [`Archive::find_part`] and [`Archive::select`].
    pub fn find_part(&self, within: Option<&Part>, name: impl AsRef<[u8]>) -> Result<Part> {
        self.with_store(|mut store| {
            let scope =
                self.opened.scope(&mut store.bytes, within.map(Part::as_whole_text).as_ref())?;
            self.opened
                .with_lister(ArchiveView::of(store), |lister| {
                    lister.find_part(&scope, name.as_ref())
                })
                .0
        })
    }

    /// Lists some parts of `within` by `work`, which reads the text through the view that `view_of` makes.
    fn list(
        &self,
        within: Option<&Part>,
        view_of: for<'s> fn(Store<'s>, &Scope) -> ArchiveView<'s>,
        work: fn(&mut Lister<'_>, &Scope) -> Result<Vec<Part>>,
    ) -> Result<Listing> {
        self.with_store(|mut store| {
            let scope =
                self.opened.scope(&mut store.bytes, within.map(Part::as_whole_text).as_ref())?;
            let (parts, warnings) =
                self.opened.with_lister(view_of(store, &scope), |lister| work(lister, &scope));
            Ok(Listing { parts: parts?, warnings: warnings.0 })
        })
    }

    fn with_store<T>(&self, work: impl FnOnce(Store<'_>) -> T) -> T {
        let (workers, bytes) =
            (self.opened.workers.for_holder_of_locks(), &mut Ranged::new(self.bytes));
        work(Store { workers: &workers, ..self.opened.store(bytes) })
    }
}

impl<S> Clone for SharedArchive<'_, S> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<S> Copy for SharedArchive<'_, S> {}

impl<S> fmt::Debug for SharedArchive<'_, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SharedArchive").finish_non_exhaustive()
    }
}
