pub(super) mod strings;
