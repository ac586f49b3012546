/* What this build has. To change a choice, edit it here, or define it for every file that includes edgeseg.h.
 */
#ifndef EDGESEG_TARGET_H
#define EDGESEG_TARGET_H

#include "edgeseg_network.h"

/* 1 adds `on_consensus` to the settings: one beat train from all channels. */
#ifndef EDGESEG_CONSENSUS
#define EDGESEG_CONSENSUS 0
#endif

/* 1 adds `offline` to the settings: far less work, for events that come up to 2 s later. */
#ifndef EDGESEG_OFFLINE
#define EDGESEG_OFFLINE 0
#endif

/* 1 lets `rate_hz` go down to 50, not only to 100. */
#ifndef EDGESEG_LOW_RATES
#define EDGESEG_LOW_RATES 0
#endif

/* 1 adds `subject` to the settings: the hearts of rabbits, rats and mice. */
#ifndef EDGESEG_SUBJECTS
#define EDGESEG_SUBJECTS 0
#endif

/* 1 also takes out bursts of hum, and steady tones of any frequency. That is much more work. */
#ifndef EDGESEG_INTERFERENCE
#define EDGESEG_INTERFERENCE 0
#endif

#define EDGESEG_HOST 0
#define EDGESEG_WINDOWED (!EDGESEG_INCREMENTAL)
#define EDGESEG_LINEAR_INPUTS (!EDGESEG_IS_COMPANDED)

#endif
