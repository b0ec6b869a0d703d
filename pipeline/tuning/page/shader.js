// A sphere on an endless floor. Both are traced in the fragment shader, so there is no mesh.

export const VERTEX = `#version 300 es
void main() { gl_Position = vec4(gl_VertexID == 1 ? 3. : -1., gl_VertexID == 2 ? 3. : -1., 0., 1.); }`;

export const FRAGMENT = `#version 300 es
precision highp float;
uniform sampler2D color, normal, packed, emissive;
uniform vec2 size, handle, shape;  // shape: a tile's width and height, of which the longer is 1
uniform float repeat, bare, green;  // green: 1 if it points up, else -1
out vec4 result;

const float PI = 3.14159265, RADIUS = .8;
const vec3 EYE = vec3(0., 1.75, 3.9), CENTRE = vec3(0., RADIUS, 0.), HAZE = vec3(.022);

vec3 ray(vec2 pixel) {
  vec2 at = (2. * pixel - size) / min(size.y, size.x * 1.1);
  vec3 ahead = normalize(vec3(0., .72, 0.) - EYE), right = vec3(1., 0., 0.);
  return normalize(2.55 * ahead + at.x * right + at.y * cross(right, ahead));
}

// How near a ray passes to the sphere's centre, and how far along it.
vec2 passing(vec3 from, vec3 way) {
  float along = dot(CENTRE - from, way);
  return vec2(length(from + way * along - CENTRE), along);
}

// Cook-Torrance with GGX. Images start at their top row, so v runs against "up".
vec3 shade(vec3 at, vec3 facing, vec3 across, vec2 uv, vec2 dx, vec2 dy, vec3 light, float lit) {
  vec4 base = textureGrad(color, uv, dx, dy);
  vec3 orm = textureGrad(packed, uv, dx, dy).rgb;
  // Plain grey shows through whatever is transparent.
  vec3 albedo = mix(vec3(.3), base.rgb, base.a * (1. - bare));
  float metal = orm.b * (1. - bare), rough = max(orm.g, .08), a2 = pow(rough, 4.);
  vec3 bent = textureGrad(normal, uv, dx, dy).xyz * 2. - 1.;
  bent = mix(vec3(0., 0., 1.), bent * vec3(1., green, 1.), base.a);
  vec3 n = normalize(mat3(across, cross(facing, across), facing) * bent);
  vec3 v = normalize(EYE - at), l = normalize(light - at), h = normalize(v + l);
  float nl = max(dot(n, l), 0.) * smoothstep(-.05, .1, dot(facing, l)), nv = max(dot(n, v), .02), nh = max(dot(n, h), 0.);
  vec3 f0 = mix(vec3(.04), albedo, metal), fresnel = f0 + (1. - f0) * pow(1. - max(dot(h, v), 0.), 5.);
  float spread = a2 / (PI * pow(nh * nh * (a2 - 1.) + 1., 2.));
  float seen = .5 / (nl * sqrt(nv * nv * (1. - a2) + a2) + nv * sqrt(nl * nl * (1. - a2) + a2) + 1e-4);
  vec3 diffuse = albedo * (1. - metal);
  // It falls off more gently than a real lamp, so that the far floor can be judged too.
  float power = lit * 2.1 / (1. + .22 * distance(light, at));
  vec3 sky = (diffuse * (.2 + .13 * n.y) + f0 * (.28 + .24 * reflect(-v, n).y)) * orm.r;
  vec3 glow = textureGrad(emissive, uv, dx, dy).rgb * (1. - bare);
  return (diffuse + PI * fresnel * spread * seen) * nl * power + sky + glow;
}

void main() {
  vec3 way = ray(gl_FragCoord.xy), toLight = ray(handle * size);
  // The lamp hangs in a plane in front of the sphere, and slides along the floor rather than through it.
  vec3 light = EYE + toLight * min((1.5 - EYE.z) / toLight.z, (EYE.y - .16) / max(-toLight.y, 1e-4));

  float far = EYE.y / max(-way.y, 1e-3);
  vec3 ground = EYE + way * far;
  vec2 groundUv = ground.xz * repeat / (PI * RADIUS) / shape + .5;

  vec2 pass = passing(EYE, way);
  vec3 facing = normalize(EYE + way * (pass.y - sqrt(max(RADIUS * RADIUS - pass.x * pass.x, 0.))) - CENTRE);
  vec2 ballUv = vec2(atan(facing.x, facing.z), -asin(facing.y)) * repeat / PI / shape + .5;

  // Derivatives are undefined inside branches.
  vec2 groundDx = dFdx(groundUv), groundDy = dFdy(groundUv), ballDx = dFdx(ballUv), ballDy = dFdy(ballUv);
  float cover = clamp((RADIUS - pass.x) / max(fwidth(pass.x), 1e-6), 0., 1.);

  vec3 ball = vec3(0.);
  if (cover > 0.) {
    vec3 east = normalize(vec3(facing.z, 0., -facing.x) + 1e-6);
    ball = shade(CENTRE + facing * RADIUS, facing, east, ballUv, ballDx, ballDy, light, 1.);
  }
  vec3 seen = HAZE;
  if (way.y < 0. && cover < 1.) {
    vec2 shadow = passing(ground, normalize(light - ground));
    bool between = shadow.y > 0. && shadow.y < distance(light, ground);
    float blur = .02 + .04 * shadow.y, lit = between ? smoothstep(RADIUS - blur, RADIUS + blur, shadow.x) : 1.;
    vec3 tile = shade(ground, vec3(0., 1., 0.), vec3(1., 0., 0.), groundUv, groundDx, groundDy, light, lit);
    float open = 1. - .85 * pow(RADIUS / distance(ground, CENTRE), 3.);
    seen = mix(HAZE, tile * open, exp(-far * .018));
  }
  seen = mix(seen, ball, cover);
  // Only highlights are rolled off, so that the colours below them are the texture's own.
  seen = min(seen, .7) + .3 * (1. - exp(-max(seen - .7, 0.) / .3));
  result = vec4(mix(12.92 * seen, 1.055 * pow(seen, vec3(1. / 2.4)) - .055, step(.0031308, seen)), 1.);
}`;
