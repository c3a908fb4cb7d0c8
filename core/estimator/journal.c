#include "core/estimator/journal.h"

static void append(lunars_journal *journal, const void *bytes, size_t size) {
  if (size == 0 || journal->failed) return;
  journal->failed = !journal->store->write(journal->store, journal->length, bytes, size);
  journal->length += (int64_t)size;
}

static bool take(lunars_journal *journal, void *bytes, size_t size) {
  journal->length -= (int64_t)size;
  if (size > 0 && !journal->store->read(journal->store, journal->length, bytes, size))
    journal->failed = true;
  return !journal->failed;
}

void lunars_journal_add(lunars_journal *journal, lunars_entry entry, const double *numbers) {
  if (!journal) return;
  append(journal, numbers, sizeof *numbers * entry.count);
  append(journal, &entry, sizeof entry);
}

bool lunars_journal_take(lunars_journal *journal, lunars_entry *entry, double *numbers) {
  return journal->length > 0 && !journal->failed && take(journal, entry, sizeof *entry) &&
         take(journal, numbers, sizeof *numbers * entry->count);
}
