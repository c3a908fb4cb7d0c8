/* Names the shared sensors that strain every member which uses them, while those members' IMUs
 * agree. It only tells: what becomes of their records is for each filter's gate, or for the script.
 */
#include "core/fusion/master.h"

/* Strains, in sigmas, that accuse a sensor and that clear it. */
static const double STRAINED = 6, CALM = 3;
static const lunars_time SETTLING = 10 * LUNARS_SECOND;

int lunars_member_aid_on(const lunars_member *member, int source) {
  for (int aid = 0; member->filter && source >= 0 && aid < member->filter->aid_count; aid++)
    if (member->filter->aids[aid].source == source) return aid;
  return -1;
}

typedef struct {
  int users, member, aid; /* how many, and the last */
  double least, most;
} finding;

static finding strain_on(const lunars_master *master, int source) {
  finding found = {0, -1, -1, INFINITY, 0};
  for (int i = 0; i < master->locals; i++) {
    const lunars_member *member = &master->members[i];
    int aid = lunars_member_is_usable(member) ? lunars_member_aid_on(member, source) : -1;
    if (aid < 0) continue;
    double strain = lunars_vitals_strain(member->vitals, aid, master->time);
    found = (finding){found.users + 1, i, aid, fmin(found.least, strain), fmax(found.most, strain)};
  }
  return found;
}

static bool imus_agree(const lunars_master *master) {
  for (int i = 0; i < master->locals; i++)
    for (int j = i + 1; j < master->locals; j++)
      if (master->pairs[i][j].imus_differ && !master->members[i].isolated &&
          !master->members[j].isolated)
        return false;
  return true;
}

bool lunars_sensors_watch(lunars_master *master) {
  bool may_accuse = imus_agree(master);
  for (int source = 0; source < LUNARS_WATCHED_SOURCES; source++) {
    finding found = strain_on(master, source);
    if (found.users == 0) continue;
    /* No strain at all is a sensor that is silent or disabled, which clears nothing. */
    if (found.most > CALM || found.most == 0) master->strained[source] = master->time;
    bool suspected = master->suspected >> source & 1;
    if (suspected ? master->time - master->strained[source] < SETTLING
                  : !may_accuse || found.users < 2 || found.least < STRAINED)
      continue;
    master->suspected ^= UINT64_C(1) << source;
    lunars_verdict verdict = {suspected ? LUNARS_SENSOR_RECOVERED : LUNARS_SENSOR_FAILED,
                              master->time, found.member, found.aid, LUNARS_NO_CAUSE};
    if (!master->listener->verdict(master->listener, &verdict)) return false;
  }
  return true;
}
