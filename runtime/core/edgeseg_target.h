/* The core as it is built for a computer, with everything in. A chip's library has chip/edgeseg_target.h
 * instead. */
#ifndef EDGESEG_TARGET_H
#define EDGESEG_TARGET_H

#define EDGESEG_HOST 1 /* spends memory on precision and speed */
#define EDGESEG_WINDOWED 1
#define EDGESEG_INCREMENTAL 1
#define EDGESEG_ALL_FIT_FAST 0
#define EDGESEG_CONSENSUS 1
#define EDGESEG_OFFLINE 1
#define EDGESEG_LOW_RATES 1
#define EDGESEG_SUBJECTS 1
#define EDGESEG_INTERFERENCE 1
#define EDGESEG_LINEAR_INPUTS 1 /* the normalisations other than companding */

#endif
