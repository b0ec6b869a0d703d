version: 1
targets:
  unity: {engine: unity, path: Game/Assets/Stylized}
  unreal: {engine: unreal, path: Shooter/Import, destination: /Game/Stylized}
  web: {engine: folder, path: out}
zones:
  town:
    source: art/town
    style: starry-night
  garden:
    source: art/garden
    preset: terrain
    style: mosaic
    rules:
      - {match: "plants/**", seamless: false}
