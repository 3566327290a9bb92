"""The kernels' structures, each holding the arrays that it points into, and the choice of kernels."""

from libc.stdint cimport int32_t, int64_t

from pyoi._core.oi cimport OI_ATTRIBUTES, OI_NO_MEMORY, OI_NOT_POSITIVE, oi_curve, oi_supported

import os

import numpy as np

from pyoi.base import InputError

# In the order of enum oi_attribute, with their defaults.
ATTRIBUTES = {
    "x": 0, "y": 0, "z": 0, "east_x": 1, "east_y": 0, "height": 0, "component": 0,
    "elevation": 0, "land": 0, "time": 0, "p": 0, "q": 0, "r": 0,
    "length": 1, "length_bottom": 1, "level": 0, "level_bottom": -1,
    "a": 1, "a_bottom": 0, "b": 0, "b_bottom": 0, "noise": 0,
    "shared": 0, "shared_group": -1, "shared_level": 0, "shared_decay": 0, "group": -1,
}
assert len(ATTRIBUTES) == OI_ATTRIBUTES
cdef dict NUMBERS = {name: i for i, name in enumerate(ATTRIBUTES)}
cdef double[32] DEFAULTS
for name, default in ATTRIBUTES.items():
    DEFAULTS[NUMBERS[name]] = default

cdef const oi_kernels *chosen = oi_supported(0)


cdef const oi_kernels *active() noexcept nogil:
    return chosen


cdef int checked(int status) except -1:
    if status == OI_NO_MEMORY:
        raise MemoryError("no memory is left for a kernel's workspace; use smaller volumes")
    if status == OI_NOT_POSITIVE:
        raise InputError(
            "the covariance matrix is far from positive definite, even with larger observation "
            "errors; check that the horizontal and vertical correlations are valid ones"
        )
    return 0


def instruction_sets():
    names = []
    while oi_supported(len(names)):
        names.append(oi_supported(len(names)).name.decode())
    return names


def instruction_set():
    return chosen.name.decode()


def use(name):
    global chosen
    names = instruction_sets()
    if name not in names:
        raise InputError(f"PYOI_SIMD is {name!r}; this processor runs {', '.join(names)}")
    chosen = oi_supported(names.index(name))


if os.environ.get("PYOI_SIMD"):
    use(os.environ["PYOI_SIMD"].lower())


cdef class Points:
    def __init__(self, Py_ssize_t count, dict values):
        cdef const double[::1] view
        cdef const double[:, :, ::1] anomalies
        cdef int i
        self.c.count = count
        self.values = {}
        for i in range(OI_ATTRIBUTES):
            self.constants[i] = DEFAULTS[i]
            self.c.values[i] = &self.constants[i]
            self.c.step[i] = 0
        for name, value in values.items():
            if name == "anomalies":
                anomalies = self.values[name] = np.ascontiguousarray(value, np.float64)
                if anomalies.shape[0] != count:
                    raise ValueError(f"there are {anomalies.shape[0]} anomalies for {count} points")
                self.c.anomalies = &anomalies[0, 0, 0]
                self.c.ends, self.c.members = anomalies.shape[1], anomalies.shape[2]
                continue
            i = NUMBERS[name]
            if getattr(value, "ndim", 0) == 0:
                self.values[name] = self.constants[i] = float(value)
                continue
            view = self.values[name] = np.ascontiguousarray(value, np.float64)
            if view.shape[0] != count:
                raise ValueError(f"{name} has {view.shape[0]} values for {count} points")
            self.c.values[i] = &view[0]
            self.c.step[i] = 1

    def __len__(self):
        return self.c.count

    def __getitem__(self, name):
        return np.broadcast_to(self.values.get(name, float(ATTRIBUTES[name])), self.c.count)

    def __reduce__(self):
        return Points, (self.c.count, self.values)

    def take(self, index):
        return Points(len(index), {
            name: value if type(value) is float else value[index]
            for name, value in self.values.items()
        })

    def replace(self, **values):
        return Points(self.c.count, self.values | values)


cdef const double *table(dict settings, name) except? NULL:
    if settings.get(name) is None:
        return NULL
    cdef const double[:, ::1] view = settings[name]
    return &view[0, 0]


cdef class Model:
    def __init__(self, dict settings):
        cdef const double[:, :, ::1] view
        self.settings = settings
        self.c.geometry = settings.get("geometry", 0)
        self.c.elongation = settings.get("elongation", 0)
        for i, (view, shift, least, most) in enumerate(settings.get("curves", ())):
            self.c.curve[i] = oi_curve(&view[0, 0, 0], view.shape[1], shift, least, most)
        if "zonal" in settings:
            view = settings["zonal"]
            self.c.zonal = &view[0, 0, 0]
            self.c.latitudes, self.c.longitudes = view.shape[0], view.shape[2] - 2
        self.c.family = settings["family"]
        self.c.plane = settings["plane"]
        self.c.varying = settings["varying"]
        self.c.factors = settings["factors"]
        self.c.timed = settings.get("timed", False)
        self.c.localization = settings.get("localization", 0)
        self.c.ensemble_alone = settings.get("ensemble_alone", False)
        self.c.divergent = settings["divergent"]
        self.c.vertical[0] = table(settings, "vertical")
        self.c.vertical[1] = table(settings, "unbalanced_vertical")
        self.c.shared_vertical = table(settings, "shared_vertical")
        self.c.levels = settings["vertical"].shape[1] if self.c.vertical[0] else 0
        self.c.shared_levels = len(settings["shared_vertical"]) if self.c.shared_vertical else 0

    def __reduce__(self):
        return Model, (self.settings,)

    def replace(self, **settings):
        return Model(self.settings | settings)


cdef class Volumes:
    def __init__(self, const double[:, ::1] centre, const double[::1] radius,
                 const double[:, ::1] slab, const int64_t[::1] start, const int32_t[::1] member,
                 bint summed=False):
        self.centre, self.radius, self.slab = centre.base, radius.base, slab.base
        self.start, self.member = start.base, member.base
        self.c = oi_volumes(radius.shape[0], &centre[0, 0], &radius[0], &slab[0, 0], &start[0],
                            &member[0], NULL, NULL, summed)

    def __len__(self):
        return self.c.count

    @property
    def summed(self):
        return bool(self.c.summed)

    def __reduce__(self):
        return Volumes, (self.centre, self.radius, self.slab, self.start, self.member, self.summed)
