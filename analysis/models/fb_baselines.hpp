#pragma once

#include "analysis/models/foreground_background.hpp"

namespace qscale {

// One server at speed 1, under the disciplines that foreground-background is compared with.

/// The mean number of jobs in each phase when earlier phases preempt later ones. Up to 64 phases.
Vector mean_jobs_by_phase(const PhasedJobs& jobs);

/// First come, first served (84). Up to 64 phases.
double mean_jobs_fcfs(const PhasedJobs& jobs);

/// Least attained service: (86), which is a response time, multiplied by the arrival rate.
double mean_jobs_las(const PhasedJobs& jobs);

}  // namespace qscale
