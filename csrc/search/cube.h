/* The sphere as the six faces of a cube, each seen from the centre. Face f is that across axis f /
 * 2, and its coordinates u and v run from -1 to 1 along the next two axes. */
#ifndef OI_CUBE_H
#define OI_CUBE_H

#include <math.h>

static inline int onto_cube(double x, double y, double z, double *u, double *v)
{
    double a = fabs(x), b = fabs(y), c = fabs(z);
    if (a >= b && a >= c) return *u = y / a, *v = z / a, x < 0;
    if (b >= c) return *u = z / b, *v = x / b, 2 + (y < 0);
    return *u = x / c, *v = y / c, 4 + (z < 0);
}

/* A `radius` of 0 means the plane, on which u and v are x and y. */
static inline void off_cube(double radius, int face, double u, double v, double at[3])
{
    if (!radius) {
        at[0] = u, at[1] = v, at[2] = 0;
        return;
    }
    double scale = radius / sqrt(1 + u * u + v * v);
    at[face / 2] = face % 2 ? -scale : scale;
    at[(face / 2 + 1) % 3] = u * scale;
    at[(face / 2 + 2) % 3] = v * scale;
}

static inline double distance_between(const double a[3], const double b[3])
{
    double x = a[0] - b[0], y = a[1] - b[1], z = a[2] - b[2];
    return sqrt(x * x + y * y + z * z);
}

#endif
