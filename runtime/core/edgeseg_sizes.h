/* Rates, limits and lengths. Written from the Python by `make constants`; do not edit. */
#ifndef EDGESEG_SIZES_H
#define EDGESEG_SIZES_H

#define EDGESEG_RATE 250
#define EDGESEG_WINDOW 512
#define EDGESEG_TILE 25
#define EDGESEG_SPAN 150
#define EDGESEG_OFFLINE_HOP 375
#define EDGESEG_MIN_RATE 98
#define EDGESEG_MAX_RATE 20000
#define EDGESEG_MIN_LATENCY_MS 150
#define EDGESEG_DEFAULT_LATENCY_MS 250
#define EDGESEG_MAX_LATENCY_MS 600
#define EDGESEG_MOST_CLASSES 5
#define EDGESEG_WORKSPACE_BYTES 4620
#define EDGESEG_MOST_TAPS 648
#define EDGESEG_OPEN_OUTPUTS 22
#define EDGESEG_LONGEST_TILE 2320
#define EDGESEG_TEMPLATE_LENGTH 33
#define EDGESEG_RATE_INTERVALS 4
#define EDGESEG_LOOK_BACK(offline, consensus) ((offline) ? 791 : (consensus) ? 429 : 287)

#endif
